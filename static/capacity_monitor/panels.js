// Puts a pushed panel on the page, changing only what differs: focus, a hover and a click under way all survive.

function patch(shown, wanted) {
  if (shown.nodeName !== wanted.nodeName || shown.id !== wanted.id) return shown.replaceWith(wanted);
  if (shown.nodeType === Node.TEXT_NODE) {
    if (shown.data !== wanted.data) shown.data = wanted.data;
    return;
  }
  for (const { name } of [...shown.attributes]) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  const [before, after] = [[...shown.childNodes], [...wanted.childNodes]];
  before.slice(after.length).forEach((node) => node.remove());
  after.forEach((node, place) => (before[place] ? patch(before[place], node) : shown.append(node)));
}

export function showPanel(name, html) {
  const panel = document.querySelector(`[data-panel=${name}]`);
  if (!panel) return;
  panel.hidden = html === null; // old checks must not stand as if they were live
  if (html === null) return;
  const template = Object.assign(document.createElement("template"), { innerHTML: html });
  const token = document.querySelector("header [name=csrfmiddlewaretoken]").value;
  for (const input of template.content.querySelectorAll("[name=csrfmiddlewaretoken]")) input.value = token;
  const focused = document.activeElement.id;
  patch(panel, template.content.firstElementChild);
  htmx.process(panel);
  if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus();
}
