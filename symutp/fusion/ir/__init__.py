"""The intermediate form: the graph of `terms` that lowering builds, and the `plan` that every back end prints."""
