"""Open every page of the built site in headless Chromium, with the network off."""

import functools
import re
import socket
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

SITE = Path(__file__).parents[2] / "_build" / "html"
PAGES = sorted(
    path.relative_to(SITE).as_posix()
    for path in SITE.rglob("*.html")
    if not path.relative_to(SITE).parts[0].startswith("_")
)
DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 360, "height": 740}

SETTLED = """async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
}"""
CONTENT_FAULTS = r"""() => {
  const faults = [];
  for (const {math, typesetRoot: root} of window.MathJax?.startup?.document?.math ?? []) {
    if (root.querySelector('mjx-merror, [mathcolor=red]')) faults.push('bad TeX: ' + math);
    const block = root.closest('td, th, p, li, div');
    const room = (block.querySelector(':scope > .eqno') ? root : block).clientWidth;
    const width = root.querySelector('mjx-math').getBoundingClientRect().width;
    if (width > room + 1) faults.push(`wide math: ${Math.round(width)} > ${room} px in ${math}`);
    const after = root.closest('span.math')?.nextSibling, stop = document.createRange();
    if (!/^[.,;:)]/.test(after?.data ?? '')) continue;
    stop.setStart(after, 0), stop.setEnd(after, 1);
    if (stop.getBoundingClientRect().left < root.getBoundingClientRect().right - 1)
      faults.push('stranded punctuation: after ' + math);
  }
  const prose = document.body.cloneNode(true);
  prose.querySelectorAll('pre, code, script, style, mjx-container, table.mathjax_ignore')
    .forEach(element => element.remove());
  for (const [text] of prose.textContent.matchAll(/.{0,30}(\$|\\[a-zA-Z(\[]).{0,30}/g))
    faults.push('unrendered math: ' + text);
  for (const image of document.images)
    if (!image.naturalWidth) faults.push('broken image: ' + image.src.slice(0, 200));
  return faults;
}"""
LINKS = "() => [...document.querySelectorAll('a[href]')].map(link => link.href)"
OVERHANG = "() => document.documentElement.scrollWidth - document.documentElement.clientWidth"


@functools.cache
def anchors(path):
    return set(re.findall(r'\sid="([^"]+)"', path.read_text("utf-8")))


def leads_somewhere(link, site):
    url = urlsplit(link)
    if url.scheme != "file":
        return True  # another site, which cannot be checked with the network off
    path = Path(url2pathname(url.path))
    if not (path.is_file() and path.is_relative_to(site)):
        return False
    return not url.fragment or unquote(url.fragment) in anchors(path)


def faults(browser, site, name):
    """Everything that is wrong with a page, each as "kind of fault: detail"."""
    found = []

    def refuse(route):
        found.append(f"request to another host: {route.request.url}")
        route.abort()

    def log(message):
        if message.type == "error":
            found.append(f"console error: {message.text} {message.location['url']}")

    with browser.new_context(viewport=DESKTOP, offline=True) as context:
        context.route(re.compile("^https?:"), refuse)
        page = context.new_page()
        page.on("console", log)
        page.on("pageerror", lambda error: found.append(f"console error: {error}"))
        page.goto((site / name).as_uri(), timeout=120_000)
        if name == "index.html":  # it only redirects
            page.wait_for_url("**/book/index.html")
        page.evaluate(SETTLED)
        found += page.evaluate(CONTENT_FAULTS)
        links = sorted(set(page.evaluate(LINKS)))
        found += [f"broken link: {link}" for link in links if not leads_somewhere(link, site)]
        page.set_viewport_size(PHONE)
        page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
        page.evaluate(SETTLED)
        if overhang := page.evaluate(OVERHANG):
            found.append(f"scrolls sideways: by {overhang} px")
    return found


def test_the_site_is_built():
    assert "book/ledger.html" in PAGES, "Run `make book` first."


@pytest.mark.parametrize("name", PAGES)
def test_page(browser, name):
    found = faults(browser, SITE, name)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("name", PAGES)
def test_page_is_light(name):
    assert (SITE / name).stat().st_size <= 1_500_000


@pytest.fixture
def faults_of(browser, tmp_path):
    """The kinds of fault in a page with this body, which has the site's own MathJax."""

    def check(body):
        mathjax = (SITE / "_static/mathjax/tex-chtml.js").as_uri()
        head = f'<!DOCTYPE html><meta charset="utf-8"><script src="{mathjax}"></script>'
        (tmp_path / "page.html").write_text(f'{head}<div id="top">{body}</div>')
        return {fault.partition(":")[0] for fault in faults(browser, tmp_path, "page.html")}

    return check


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (r'\(x^2\) <a href="page.html#top">up</a> <code>$x$</code>', set()),
        ("<script>console.error('no')</script>", {"console error"}),
        ("<script>undefinedFunction()</script>", {"console error"}),
        ("$x^2$", {"unrendered math"}),
        (r'<span class="mathjax_ignore">\(x^2\)</span>', {"unrendered math"}),
        (r"\(\frac{1}\)", {"bad TeX"}),
        (r"\(\nosuchmacro\)", {"bad TeX"}),
        (r'<div style="overflow: auto">\[' + "x + " * 99 + r"x\]</div>", {"wide math"}),
        (
            r'<p style="width: 60px"><span class="math" style="display: inline-flex; width: 60px">'
            r"\(x\)</span>.</p>",
            {"stranded punctuation"},
        ),
        ('<img src="data:image/png;base64,AAAA">', {"broken image"}),
        ('<a href="absent.html">a</a>', {"broken link"}),
        ('<a href="page.html#absent">a</a>', {"broken link"}),
        ('<p style="width: 500px">wide</p>', {"scrolls sideways"}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_each_fault_is_caught(faults_of, body, expected):
    assert faults_of(body) == expected


def test_a_request_to_a_host_is_caught(faults_of):
    with socket.create_server(("127.0.0.1", 0)) as server:
        script = f'<script src="http://127.0.0.1:{server.getsockname()[1]}/a.js"></script>'
        assert "request to another host" in faults_of(script)
