"""Studies made of many solves."""
