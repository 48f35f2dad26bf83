"""Words as acoustic templates: tokens of one word may differ in their units."""
