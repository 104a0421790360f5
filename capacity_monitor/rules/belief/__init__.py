"""The step between intake and the totals: what is believed, what is held, and what each Resource can really give."""
