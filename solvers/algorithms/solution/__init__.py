"""From a point of a translated model back to a schedule and its prices."""
