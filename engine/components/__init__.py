"""The parts that fund models are built from: assets, policies, decrements and the ledger."""
