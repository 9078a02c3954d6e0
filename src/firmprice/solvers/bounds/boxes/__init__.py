"""First choice on boxes: the types' payments as tables over one or two prices, bounded by message passing."""
