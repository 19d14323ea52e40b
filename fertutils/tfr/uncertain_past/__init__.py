"""The model of Liu and Raftery (2018), in which the true past is unknown."""
