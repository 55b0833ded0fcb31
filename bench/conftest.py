"""Prints the node counts below the times."""


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("nodes")
    for report in terminalreporter.getreports("passed"):
        if (nodes := dict(report.user_properties).get("nodes")) is not None:
            terminalreporter.line(f"{report.head_line:<40}{nodes:>15,}")
