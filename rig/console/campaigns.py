"""From what a page or another system asks for, to a campaign."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from rig.base.errors import InputError, refuse
from rig.base.folder import LabFolder
from rig.config.validation import suggestion
from rig.console.shapes import Work
from rig.customers.known_items import settings_in
from rig.plan.form_campaign import campaign_of_jobs
from rig.procedure.campaign import Campaign, load_campaign
from rig.procedure.schedule import window

FORM = "form"  # in place of a file's name


def files_in(lab: LabFolder) -> dict[str, Path]:
    return {path.name: path for path in sorted((lab.folder / "campaigns").glob("*.toml"))}


def campaign_for(work: Work, lab: LabFolder, person: str = "") -> Campaign:
    if work.campaign:
        known = files_in(lab)
        if work.campaign not in known:
            message = f"is not in campaigns/. {suggestion(work.campaign, [*known])}"
            raise refuse("campaign", work.campaign, message)
        campaign = load_campaign(known[work.campaign], work.overrides)
    else:
        jobs = [{"operator": person} | job for job in work.jobs]
        campaign = campaign_of_jobs(jobs, lab.folder / FORM, work.overrides)
    start, finish_by = work.start or campaign.start, work.finish_by or campaign.finish_by
    return replace(campaign, start=start, finish_by=finish_by)


def title_of(campaign: Campaign) -> str:
    items = list(dict.fromkeys(job.parameters.item for job in campaign.jobs))
    more = f" and {len(items) - 3} more" if len(items) > 3 else ""
    procedures = {job.procedure.name for job in campaign.jobs}
    of_form = procedures.pop() if len(procedures) == 1 else "several procedures"
    source = of_form if campaign.path.name == FORM else campaign.path.name
    return f"{', '.join(items[:3])}{more} ({source})"


def task_for(campaign: Campaign, now: datetime) -> dict[str, Any]:
    """Its times get their dates now, so that a wait in the queue cannot move them to tomorrow."""
    span = window(campaign.start, campaign.finish_by, now)

    def dated(seconds: float) -> str | float:
        return seconds and (now + timedelta(seconds=seconds)).isoformat()

    return {
        "kind": "run",
        "ordered": now.isoformat(),
        "text": campaign.text,
        "path": str(campaign.path),
        "overrides": dict(campaign.overrides),
        "start": campaign.start and dated(span.start),
        "finish_by": campaign.finish_by and dated(span.finish),
    }


def listing(lab: LabFolder) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for name, path in files_in(lab).items():
        try:
            campaign = load_campaign(path, {})
        except InputError as error:
            problem = replace(error.problems[0], source=name)
            found.append({"name": name, "about": f"Cannot be used: {problem}"})
        else:
            first = campaign.text.partition("\n")[0]
            about = first.lstrip("# ") if first.startswith("#") else title_of(campaign)
            settings = settings_in(dict(campaign.jobs[0].table))
            found.append({"name": name, "about": about, "settings": settings})
    return found
