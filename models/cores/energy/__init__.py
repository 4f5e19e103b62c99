"""One machine under a time-of-use tariff: the least electricity bill."""
