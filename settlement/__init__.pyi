# The public API, listed once. Type checkers read this file, and so does __init__.py.
from .api.accounts import account_statement as account_statement, exposure as exposure, list_accounts as list_accounts
from .api.books import close as close, journal as journal
from .api.cash import charge as charge, pay as pay, payout as payout, set_off as set_off
from .api.demo import demo as demo
from .api.diff import diff as diff
from .api.disputes import (
    deny_dispute as deny_dispute,
    dispute_letter as dispute_letter,
    grant_dispute as grant_dispute,
    list_disputes as list_disputes,
    open_dispute as open_dispute,
    reverse_dispute as reverse_dispute,
    show_dispute as show_dispute,
    withdraw_dispute as withdraw_dispute,
)
from .api.explain import explain as explain
from .api.exports import statements as statements, write_files as write_files
from .api.feeds import list_feeds as list_feeds, write_template as write_template
from .api.ingest import dry_ingest as dry_ingest, ingest as ingest
from .api.invoice import cancel as cancel, dry_invoice as dry_invoice, invoice as invoice
from .api.operations import curtail as curtail, screen as screen
from .api.own_bill import (
    close_claim as close_claim,
    list_claims as list_claims,
    open_claims as open_claims,
    profit as profit,
    reconcile as reconcile,
    their_changes as their_changes,
)
from .api.query import export as export, sql as sql
from .api.recovery import backup as backup, declare_loss as declare_loss, restore as restore
from .api.report import data_docs as data_docs, report as report
from .api.reviews import approve as approve, confirm as confirm, estimate as estimate, sign_off as sign_off
from .api.rules import run_scenarios as run_scenarios
from .api.run import dry_run as dry_run, run as run
from .api.setting_up import init as init, write_dags as write_dags
from .api.status import status as status
from .api.verify import rebuild as rebuild, verify as verify
from .api.withdrawing import dismiss as dismiss, list_refusals as list_refusals, retract as retract
from .common.errors import (
    DamagedStoreError as DamagedStoreError,
    RefusedInputError as RefusedInputError,
    SettlementError as SettlementError,
    UsageError as UsageError,
)
from .common.resources import __version__ as __version__
from .intake.tables import as_frame as as_frame
