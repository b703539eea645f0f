"""A reference decoder for the formats of shapepack, written from their specification."""
