"""What a plan says about itself, in railway words."""
