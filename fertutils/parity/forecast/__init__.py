"""From fitted rates to family size, and the tests of those forecasts."""
