"""What a manifest says of its run. None of it is evidence: it decides only how a difference is reported."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from packaging.version import Version

from wetledger.audit.findings import AuditFinding, differs, not_checked
from wetledger.reports.sheets import Stamp
from wetledger.store.manifest import FORMAT_VERSION, MANIFEST_FILE, DamagedManifestError, read_manifest, versions
from wetledger.store.request import NotRead
from wetledger.store.runs import new_run_id

_FORMAT = "run format"
# What a rebuild states too. The rest of a manifest is given to the rebuild, or is for reusing results.
_REBUILT = (
    *("settings", "findings", "crashed", "first_expiry", "uses_run_date", "compared_with", "previous_submission"),
)


@dataclass(frozen=True)
class Claims:
    manifest: dict[str, Any]
    checksums: dict[str, str]  # by each file's path in the run
    stamp: Stamp
    today: date
    not_read: list[NotRead]
    other_versions: dict[str, tuple[object, object]]  # each as it was, and as it is here
    is_later: bool  # than this release
    is_earlier: bool

    @classmethod
    def of(cls, run: Path) -> "Claims":
        """Read a run's manifest, and raise DamagedManifestError if no release would have written it so."""
        manifest = read_manifest(run)
        damaged = DamagedManifestError(f"{run / MANIFEST_FILE} is damaged.")
        try:
            created = datetime.fromisoformat(manifest["created"])
            today = date.fromisoformat(manifest.get("waivers_as_of") or created.date().isoformat())
            stamp = Stamp(manifest["run_id"], created, manifest["versions"]["wetledger"])
            then, now = manifest["versions"] | {_FORMAT: manifest["format_version"]}, versions()
            is_later = Version(stamp.version) > Version(now["wetledger"])
            is_earlier = Version(stamp.version) < Version(now["wetledger"]) or then[_FORMAT] < FORMAT_VERSION
            here: dict[str, object] = {_FORMAT: FORMAT_VERSION, **now}
            claims = cls(
                manifest,
                {name: file["sha256"] for name, file in manifest["files"].items()},
                stamp,
                today,
                [(str(check), str(message), str(file)) for check, message, file in manifest.get("not_read", [])],
                {name: (then[name], ours) for name, ours in here.items() if then.get(name, ours) != ours},
                is_later,
                is_earlier and not is_later,
            )
            # The documents print the id, so it must be no more than an id.
            is_an_id = re.fullmatch(new_run_id(created, "[0-9a-f]{6}"), stamp.run_id)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise damaged from error
        if not is_an_id:
            raise damaged
        return claims

    def findings(self) -> Iterator[AuditFinding]:
        """Yield what follows from the claims alone."""
        if self.is_later:
            message = (
                f"The manifest says that wetledger {self.stamp.version} made this run. Your wetledger is older. "
                "Upgrade it, and verify again."
            )
            yield AuditFinding("error", "version", MANIFEST_FILE, message)
        if self.other_versions:
            changes = "; ".join(f"{name} {was} (here {now})" for name, (was, now) in self.other_versions.items())
            yield AuditFinding(
                "note",
                "version",
                None,
                f"The manifest says that the run was made with other software versions: {changes}.",
            )
        if self.manifest.get("git"):
            message = (
                "The manifest names a git commit. verify cannot check that the commit contains the run's inputs. "
                "Check this in the git repository."
            )
            yield AuditFinding("note", "version", MANIFEST_FILE, message)
        if abs(self.today - self.stamp.created.date()) > timedelta(days=1):  # a run may begin at midnight
            yield differs(
                MANIFEST_FILE,
                f"The expiry of the waivers was checked against {self.today}, which is not the date of the run.",
            )

    def held_to(self, rebuilt: dict[str, Any]) -> Iterator[AuditFinding]:
        """Compare the manifest with the rebuild's."""
        for name in sorted(self.manifest.keys() - rebuilt.keys()):
            unknown = f"The manifest has the entry {name}, which this release does not write."
            yield not_checked(MANIFEST_FILE, unknown) if self.is_earlier else differs(MANIFEST_FILE, unknown)
        for name in _REBUILT:
            stated = self.manifest.get(name)
            if not self.is_earlier and stated != rebuilt[name]:
                yield differs(MANIFEST_FILE, f"The manifest's entry {name} does not match the rebuild.")
            elif name in self.manifest and not _is_part_of(stated, rebuilt[name]):
                yield not_checked(MANIFEST_FILE, f"This release writes the manifest's entry {name} differently.")


def _is_part_of(stated: object, rebuilt: object) -> bool:
    """Tell whether they agree, apart from settings that a later release added."""
    if isinstance(stated, dict) and isinstance(rebuilt, dict):
        return all(name in rebuilt and _is_part_of(value, rebuilt[name]) for name, value in stated.items())
    if isinstance(stated, list) and isinstance(rebuilt, list):
        return len(stated) == len(rebuilt) and all(map(_is_part_of, stated, rebuilt))
    return stated == rebuilt
