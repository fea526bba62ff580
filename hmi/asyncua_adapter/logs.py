"""How much asyncua's loggers may say."""

import logging

SERVER_LEVELS = {
    "asyncua": logging.ERROR,
    "asyncua.server.uaprocessor": logging.CRITICAL,  # it tells of each request that is wrong
    "asyncua.uaprotocol": logging.CRITICAL,
}


def quieten_server_logs() -> None:
    for name, level in SERVER_LEVELS.items():
        logging.getLogger(name).setLevel(level)


def silence_client_logs() -> None:
    """A client reports its own errors. asyncua would also tell of answers that Ctrl-C crosses."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
