site_name: SPP settlement
theme:
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
exclude_docs: |
  *.py
  __pycache__/
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
nav:
  - Home: index.md
  - concepts.md
  - Tutorials: [tutorials/operator.md, tutorials/participant.md, tutorials/analyst.md]
  - How to:
      - how-to/load-files.md
      - how-to/run-nightly.md
      - how-to/open-items.md
      - how-to/resettle.md
      - how-to/invoice-and-pay.md
      - how-to/console.md
      - how-to/maintain.md
      - how-to/bucket.md
      - how-to/add-a-rule.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/feeds.md
      - reference/warehouse.md
      - reference/gates.md
      - reference/charges.md
      - reference/parameters.md
  - Formats: [formats/input-files.md, formats/rule-files.md]
  - Tariff rules:
      - rules/eis.md
      - rules/marketplace.md
      - rules/marketplace-2024.md
      - rules/transmission.md
      - rules/curtailment.md
      - rules/mitigation.md
  - Office rules: [rules/validation.md, rules/billing.md, rules/accounts.md, rules/comparing.md]
  - For developers: [architecture.md, performance.md]
