"""Mounds to loads, edge points and costs; an assignment to ordered, checked pushes."""
