"""Drawn lines as graphs: the core that gas pipes and streets share."""
