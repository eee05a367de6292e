"""Crack maps from photographs and tracings."""
