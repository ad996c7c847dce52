"""Methods that turn a System into risk. They know no net and no wind model by type."""
