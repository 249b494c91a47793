"""Thin adapters over devices, ports, sockets and files. Each imports its library on first use."""
