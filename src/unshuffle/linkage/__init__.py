"""What is known about which response belongs to which row of the design."""
