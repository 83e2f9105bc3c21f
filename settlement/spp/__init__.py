"""The only Python that knows SPP's markets: the demo, curtailment and screening."""
