# The public API, listed once. Type checkers read this file, and so does __init__.py.
from .accounts.balances import (
    account_statement as account_statement,
    exposure as exposure,
    list_accounts as list_accounts,
)
from .accounts.books import close as close, journal as journal
from .accounts.cash import charge as charge, pay as pay, set_off as set_off
from .accounts.decisions import match as match, write_off as write_off
from .accounts.payouts import declare_sent as declare_sent, payout as payout, void_payout as void_payout
from .billing.disputes import (
    deny_dispute as deny_dispute,
    dispute_letter as dispute_letter,
    grant_dispute as grant_dispute,
    list_disputes as list_disputes,
    open_dispute as open_dispute,
    reverse_dispute as reverse_dispute,
    show_dispute as show_dispute,
    withdraw_dispute as withdraw_dispute,
)
from .billing.invoicing import cancel as cancel, dry_invoice as dry_invoice, invoice as invoice
from .common.errors import (
    DamagedStoreError as DamagedStoreError,
    RefusedInputError as RefusedInputError,
    SettlementError as SettlementError,
    UsageError as UsageError,
)
from .common.resources import __version__ as __version__
from .intake.estimates import estimate as estimate
from .intake.ingesting import (
    dry_ingest as dry_ingest,
    ingest as ingest,
    list_feeds as list_feeds,
    retract as retract,
    write_template as write_template,
)
from .intake.refusals import dismiss as dismiss, list_refusals as list_refusals
from .intake.tables import as_frame as as_frame
from .oversight.approving import approve as approve
from .oversight.auditing import rebuild as rebuild, verify as verify, write_files as write_files
from .oversight.open_items import sign_off as sign_off, status as status
from .oversight.recovery import backup as backup, declare_loss as declare_loss, restore as restore
from .oversight.scenarios import run_scenarios as run_scenarios
from .oversight.setting_up import init as init, write_dags as write_dags
from .oversight.submissions import release as release, submit as submit
from .reports.data_docs import data_docs as data_docs
from .reports.diff import diff as diff
from .reports.explaining import explain as explain
from .reports.html import report as report
from .reports.study import study as study
from .reports.workbook import statements as statements
from .runs.dry_runs import dry_run as dry_run
from .runs.reviews import confirm as confirm
from .runs.settle import run as run
from .shadow.claims import close_claim as close_claim, list_claims as list_claims, open_claims as open_claims
from .shadow.comparing import reconcile as reconcile, their_changes as their_changes
from .shadow.profit import profit as profit
from .spp.curtail import curtail as curtail
from .spp.demo import demo as demo
from .spp.screen import screen as screen
from .warehouse.export import export as export
from .warehouse.query import sql as sql
