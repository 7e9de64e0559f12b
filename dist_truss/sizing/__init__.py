"""Elastic sizing of a given structure, after Hong and Abdalla."""
