"""The practice room: a library, choices and takes around one session, all worked from the page."""
