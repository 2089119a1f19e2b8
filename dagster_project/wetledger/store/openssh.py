"""Signing, and checking signatures, with OpenSSH's ssh-keygen. Its format is SSHSIG."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from wetledger.basics.errors import UsageError

# It keeps a signature that was made for another purpose, such as a git commit, from counting as an approval.
NAMESPACE = "wetledger"
HOW_TO_INSTALL = (
    "Signatures need the program ssh-keygen, from OpenSSH 8.2 or later. On Windows, add the optional feature OpenSSH "
    "Client. On Debian or Ubuntu, install openssh-client."
)
_FINGERPRINT = re.compile(r"SHA256:\S+")


def is_installed() -> bool:
    return shutil.which("ssh-keygen") is not None


def comment_of(key: Path) -> str | None:
    """Return the comment of a key, which is usually its owner's address."""
    found = re.search(r"SHA256:\S+ (.*) \(", _ssh_keygen("-l", "-f", key.absolute()).stdout.decode(errors="replace"))
    return found[1] if found and found[1] != "no comment" else None


def signature_of(message: bytes, key: Path) -> bytes:
    """Sign a message. On a terminal, ssh-keygen asks for the key's passphrase if it has one."""
    if not key.is_file():
        raise UsageError(f"There is no key file {key}. To make one, run: ssh-keygen -t ed25519")
    with tempfile.TemporaryDirectory(prefix="wetledger-") as scratch:
        (file := Path(scratch, "message")).write_bytes(message)
        has_terminal = bool(sys.stdin and sys.stdin.isatty())
        done = _ssh_keygen(
            "-Y", "sign", "-n", NAMESPACE, "-f", key.absolute(), file, given=None if has_terminal else b""
        )
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").replace("@@", "").split())
            raise UsageError(
                f"Nothing was signed, because {key} cannot be used as an OpenSSH private key. ssh-keygen says: {said}"
            )
        return Path(scratch, "message.sig").read_bytes()


def key_that_signed(message: bytes, signature: Path) -> str | None:
    """Return the key's fingerprint, or None if the signature is damaged or is not of this message."""
    done = _ssh_keygen("-Y", "check-novalidate", "-n", NAMESPACE, "-s", signature.absolute(), given=message)
    found = _FINGERPRINT.search(done.stdout.decode(errors="replace"))
    return found[0] if found and not done.returncode else None


def allowed_signer(message: bytes, signature: Path, allowed_signers: Path) -> str | None:
    """Return the name under which an allowed_signers file accepts the signature, if it does."""
    files = ("-f", allowed_signers.absolute(), "-s", signature.absolute())
    for name in _ssh_keygen("-Y", "find-principals", *files).stdout.decode(errors="replace").splitlines():
        if not _ssh_keygen("-Y", "verify", "-n", NAMESPACE, "-I", name, *files, given=message).returncode:
            return name
    return None


def _ssh_keygen(*arguments: str | Path, given: bytes | None = b"") -> subprocess.CompletedProcess[bytes]:
    program = shutil.which("ssh-keygen")
    if program is None:
        raise UsageError(HOW_TO_INSTALL)
    return subprocess.run([program, *arguments], input=given, capture_output=True, check=False)
