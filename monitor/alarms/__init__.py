"""Alarms after ISA-18.2: which conditions hold in an assessment, and what operators have done about them."""
