"""Files to one immutable `Score`."""
