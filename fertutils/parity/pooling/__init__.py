"""The model that pools a survey with a register."""
