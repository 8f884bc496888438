"""One self-contained HTML page, worst first. Its size is bounded however many pairs differ."""

import base64
import html
from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from string import Template

from filmic_cli.base.picture import Picture
from filmic_cli.base.record import record
from filmic_cli.base.text import printable
from filmic_cli.tools.compare import pictures
from filmic_cli.tools.compare.difference import Difference
from filmic_cli.tools.compare.outcome import DIFFERENT, FAILED, SAME, Limits, Outcome, summary
from filmic_cli.tools.compare.pixels import Evidence

MOST_CARDS = 50
MOST_CARD_BYTES = 20_000_000
MOST_ROWS = 500


@record
class _Card:
    outcome: Outcome
    markup: str


def _rank(outcome: Outcome) -> tuple[float, float]:
    """The worst sorts first. What cannot be measured is worse than anything that can."""
    if outcome.max_delta_e is None or outcome.mean_delta_e is None:
        return -float("inf"), 0
    return -outcome.max_delta_e, -outcome.mean_delta_e


class Page:
    """Keeps pictures of the worst pairs as they go by."""

    def __init__(self, signature: str, threads: int = 1) -> None:
        self._signature, self._threads = signature, threads
        self._cards: list[_Card] = []
        self._cut_off = float("inf"), 0.0

    def illustrate(self, outcome: Outcome, evidence: Evidence) -> None:
        if evidence is None or outcome.status != DIFFERENT or _rank(outcome) >= self._cut_off:
            return
        cards = self._cards
        cards.append(_Card(outcome, _card(outcome, self._figures(evidence))))
        cards.sort(key=lambda card: _rank(card.outcome))
        while len(cards) > MOST_CARDS or sum(len(card.markup) for card in cards) > MOST_CARD_BYTES:
            self._cut_off = _rank(cards.pop().outcome)

    def render(self, outcomes: Sequence[Outcome], ref: str, new: str, limits: Limits) -> bytes:
        shown = {card.outcome.pair for card in self._cards}
        rest = sorted((outcome for outcome in outcomes if outcome.pair not in shown), key=_rank)

        def table(title: str, belongs: Callable[[Outcome], bool], *, folded: bool = False) -> str:
            return _table(title, [outcome for outcome in rest if belongs(outcome)], folded)

        sections = [
            table("Could not be compared", lambda each: each.status == FAILED),
            table("Missing or extra", lambda each: not _has_both(each)),
            *(card.markup for card in self._cards),
            table("Other differences", lambda each: each.status == DIFFERENT and _has_both(each)),
            table("Same", lambda each: each.status == SAME, folded=any(each.reason for each in outcomes)),
        ]
        counts = summary(outcomes)
        rule = f"ΔE up to {limits.max_delta_e:g} in any pixel and {limits.mean_delta_e:g} on average"
        share = f", except that {100 * limits.share:g} % of the pixels may differ"
        template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
        return template.substitute(
            signature=self._signature,
            title=", ".join(counts.values()),
            counts="".join(f'<span class="{status}">{phrase}</span>' for status, phrase in counts.items()),
            ref=_text(ref),
            new=_text(new),
            rule=("equal pixels" if limits.exact else rule) + (share if limits.share else ""),
            scale=", ".join(f"rgb{colour}" for colour in pictures.HEAT_SCALE.values()),
            sections="\n".join(filter(None, sections)),
        ).encode()

    def _figures(self, evidence: Difference | tuple[Picture, Picture]) -> str:
        both = (evidence.ref, evidence.new) if isinstance(evidence, Difference) else evidence
        ref, new = (_image(pictures.preview(each, self._threads), "jpeg", "whole") for each in both)
        if not isinstance(evidence, Difference):
            return "".join(
                f'<figure><div class="frame">{image}</div><figcaption>{side}, {each.width} × {each.height}'
                "</figcaption></figure>"
                for side, image, each in zip(("Reference", "New"), (ref, new), both, strict=True)
            )
        near_ref, near_new = (_image(data, "png", "near") for data in pictures.close_ups(evidence))
        heat = _image(pictures.heat_map(evidence, self._signature), "png", "heat")
        ticks = "".join(f"<span>{level:g}</span>" for level in pictures.HEAT_SCALE)
        x, y = evidence.tally.worst
        shape = f'style="--shape: {evidence.ref.width / evidence.ref.height:.5g}"'
        return f"""<figure {shape}>
<div class="frame slider">{near_new}{new}<div class="before">{near_ref}{ref}</div>
<input type="range" step="0.1" value="50" autocomplete="off" aria-label="Share of the reference shown"></div>
<figcaption><span>Reference</span>
<label><input type="checkbox"> Zoom to the worst pixel ({x}, {y})</label><span>New</span></figcaption></figure>
<figure {shape}><div class="frame">{heat}</div>
<figcaption><span>ΔE</span><span class="scale">{ticks}</span></figcaption></figure>"""


def _has_both(outcome: Outcome) -> bool:
    return None not in (outcome.pair.ref, outcome.pair.new)


def _card(outcome: Outcome, figures: str) -> str:
    changes = "".join(
        f"<li>{_text(key)} <del>{_text(old)}</del> → <ins>{_text(new)}</ins></li>"
        for key, old, new in outcome.spelled_changes()
    )
    return f"""<article>
<header><h2>{_text(outcome.pair.name)}</h2><span class="figures">{_measured(outcome)}</span></header>
<p>{_text(outcome.reason[:1].upper() + outcome.reason[1:])}.</p>
<div class="pictures">{figures}</div>
{changes and f'<h3>Changed in the recipe</h3><ul class="changes">{changes}</ul>'}
</article>"""


def _table(title: str, outcomes: Sequence[Outcome], folded: bool) -> str:
    if not outcomes:
        return ""
    rows = [_row([each.pair.name, each.reason, _measured(each)]) for each in outcomes[:MOST_ROWS]]
    if len(outcomes) > MOST_ROWS:
        rows.append(_row([f"and {len(outcomes) - MOST_ROWS:,} more", "--json and --junit list them all", ""]))
    return f"""<details{"" if folded else " open"}><summary>{title} ({len(outcomes):,})</summary>
<div><table>{"".join(rows)}</table></div></details>"""


def _row(cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in cells)}</tr>\n"


def _measured(outcome: Outcome) -> str:
    if outcome.max_delta_e is None:
        return ""
    return f"largest ΔE {outcome.max_delta_e:.2f} · mean {outcome.mean_delta_e:.2f}"


def _image(data: bytes, kind: str, role: str) -> str:
    return f'<img class="{role}" alt="" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _text(text: str) -> str:
    return html.escape(printable(text))
