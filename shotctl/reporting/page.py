"""The report: one HTML page that needs no other file, and its tables and figures beside it."""

import base64
import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import jinja2

from shotctl.experiments.analysis.results import Results, to_csv
from shotctl.formats import write_atomically
from shotctl.reporting import further_sections, neural_sections, paper_sections
from shotctl.reporting.names import in_words
from shotctl.reporting.parts import Picture, Section
from shotctl.rqaoa.device import DeviceTime
from shotctl.text import printable_lines

_STUDY_SECTIONS = {
    "neural": neural_sections.neural_section,
    "learning": neural_sections.learning_section,
    "paper": paper_sections.paper_section,
    "ablations": paper_sections.ablation_section,
    "frugal": further_sections.frugal_section,
    "single_cap": further_sections.single_cap_section,
    "families": further_sections.families_section,
    "noise": further_sections.noise_section,
    "depth": further_sections.depth_section,
    "width": neural_sections.width_section,
    "deep": neural_sections.deep_section,
    "shots_buy": neural_sections.shots_buy_section,
    "uneven_noise": neural_sections.uneven_noise_section,
    "snapshot": neural_sections.snapshot_section,
}


def write_report(results: Mapping[str, Results], device: DeviceTime, folder: Path) -> Path:
    """Report `results`, which are by study and oldest first. Returns the page's path."""
    sections = sections_of(results, device)
    images = {}
    for key, section in sections.items():
        for part in section.parts:
            stem = f"{key}_{part.name}"
            if isinstance(part, Picture):
                png = io.BytesIO()
                part.figure.savefig(png, format="png")
                write_atomically(folder / f"{stem}.png", png.getvalue())
                images[stem] = base64.b64encode(png.getvalue()).decode()
            else:
                write_atomically(folder / f"{stem}.csv", to_csv(part.data()))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=lambda value: printable_lines(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["in_words"] = in_words
    template = environment.get_template("report.html.jinja")
    page = folder / "report.html"
    write_atomically(page, template.render(sections=sections, images=images, device=device))
    return page


def _follows_the_paper(run: Results) -> bool:
    """Whether a run of `train` or `evaluate` may stand beside the published figures."""
    about = run.about
    return (
        (about["pool"]["name"], about["cap"], about["depth"], about["cutoff"])
        == ("paper", None, 1, 8)
        and about["subset"]["problems"] in ("all", "heldout")
        and not any(about["noise"].values())
        and "methods" not in about
    )


def sections_of(results: Mapping[str, Results], device: DeviceTime) -> dict[str, Section]:
    """The report's sections, by the key that begins their files' names."""
    runs = [run for name, run in reversed(list(results.items())) if name not in _STUDY_SECTIONS]
    on_paper_pool = filter(_follows_the_paper, runs)
    sections = {
        name: build(results[name], device)
        for name, build in _STUDY_SECTIONS.items()
        if name in results
    }
    if "paper" not in results and (run := next(on_paper_pool, None)) and len(run.pairs):
        section = paper_sections.paper_section(run.unfiltered(), device)
        sections = {"paper": replace(section, title=f"Beside the paper: {run.study}"), **sections}
    for number, run in enumerate(runs, start=1):
        sections[f"run{number}"] = further_sections.run_section(run, device, number == 1)
    return sections
