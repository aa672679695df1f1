"""What a history's dates and prices show: its frequency, its trading week and its faults."""
