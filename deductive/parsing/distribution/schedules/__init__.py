"""The schedules that answer a batch, and the choice among them."""
