"""`python -m monitor` is `capwatch`."""

from monitor.cli.main import main

main()
