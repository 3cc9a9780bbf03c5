"""What ``score`` needs. It knows estimators only by their traits."""
