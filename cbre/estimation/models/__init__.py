"""Models of which runs a faulty component fails, and the choice among them."""
