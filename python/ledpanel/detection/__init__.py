"""Tests the chain and the LEDs, and says what the results mean."""

from ledpanel.detection.outcome import detect
from ledpanel.detection.report import ChainReport, Fault, Finding, Report

__all__ = ["ChainReport", "Fault", "Finding", "Report", "detect"]
