"""A method's outcome, its verification, and the result that users read and save."""
