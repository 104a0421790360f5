"""REDIS_URL is written as redis-py reads it. Celery reads two of its forms otherwise."""

from urllib.parse import parse_qsl, urlencode, urlsplit


def for_celery(url: str) -> str:
    parts = urlsplit(url)
    options = dict(parse_qsl(parts.query))
    if parts.scheme == "rediss":
        options.setdefault("ssl_cert_reqs", "required")  # or Celery checks no certificate
        return parts._replace(query=urlencode(options)).geturl()
    if parts.scheme == "unix":
        options["virtual_host"] = options.pop("db", "0")
        return f"redis+socket://{parts.netloc}{parts.path}?{urlencode(options)}"
    return url
