from tests.billing.conftest import published_overrun, settle

__all__ = ["published_overrun", "settle"]
