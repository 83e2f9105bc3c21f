"""`make compose-env`: makes up the secrets that docker-compose.yml needs."""

import base64
import os
import secrets
from pathlib import Path

if __name__ == "__main__":
    path = Path(".env")
    # The containers run as this user, so that they can move files in ./inbox. They never run as root.
    user = os.getuid() or 50000
    for folder in ("inbox", "config"):  # Docker would create them as root.
        if not Path(folder).exists():
            Path(folder).mkdir()
            os.chown(folder, user, -1)
    if path.exists():
        print(".env exists, and was left as it is.")
    else:
        names = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "AIRFLOW_ADMIN_PASSWORD", "AIRFLOW_API_SECRET")
        values = {name: secrets.token_hex(24) for name in names} | {
            "AIRFLOW_JWT_SECRET": secrets.token_hex(64),
            "AIRFLOW_FERNET_KEY": base64.urlsafe_b64encode(secrets.token_bytes(32)).decode(),
            "SETTLEMENT_UID": str(user),
        }
        path.touch(mode=0o600)
        path.write_text("".join(f"{name}={value}\n" for name, value in values.items()))
        print("Wrote .env. It holds the password of Airflow's user admin; keep it out of git.")
