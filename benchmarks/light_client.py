"""A visitor with no browser: it speaks Streamlit's protocol, and polls as a page would."""

import asyncio
import secrets
import time

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

from calibration.cli.server import COOKIE

_PATIENCE = 300.0
_FINISHED = ForwardMsg.FINISHED_SUCCESSFULLY, ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY


async def joined(url: str) -> ClientConnection:
    """Connect as a new visitor."""
    return await connect(
        f"{url.replace('http', 'ws', 1)}/_stcore/stream",
        additional_headers={"Cookie": f"{COOKIE}={secrets.token_hex(16)}"},
        max_size=None,
        ping_interval=None,
        proxy=None,
    )


async def wait_for_chart(socket: ClientConnection, page: str, query: str) -> float:
    """Open a page, and return the seconds until it has a chart and nothing left to poll for."""
    started, charted = time.perf_counter(), False
    start = ""  # a crowded server expects a long wait, and so asks before it begins
    script = ""  # without the page's hash, a rerun from a poll would go to the default page
    polls: dict[str, asyncio.Task[None]] = {}

    async def ask(fragment: str = "", press: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.query_string = page, query
        state.page_script_hash = script
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        if press:
            state.widget_states.widgets.add(id=press, trigger_value=True)
        await socket.send(message.SerializeToString())

    async def poll(fragment: str, seconds: float) -> None:
        while True:
            await asyncio.sleep(seconds)
            await ask(fragment)

    await ask()
    async with asyncio.timeout(_PATIENCE):
        while True:
            message = ForwardMsg.FromString(await socket.recv(decode=False))
            kind = message.WhichOneof("type")
            whole_page = not message.metadata.run.fragment_ids
            if kind == "new_session" and whole_page:
                charted, start = False, ""
                while polls:
                    polls.popitem()[1].cancel()
            elif kind == "navigation":
                if script not in ("", message.navigation.page_script_hash):
                    raise RuntimeError(f"{page}?{query} went to another page.")
                script = message.navigation.page_script_hash
            elif kind == "auto_rerun" and (name := message.auto_rerun.fragment_id) not in polls:
                polls[name] = asyncio.create_task(poll(name, message.auto_rerun.interval))
            elif kind == "delta":
                element = message.delta.new_element
                charted |= element.bidi_component.component_name == "fitscape_chart"
                if element.button.label == "Start":
                    start = element.button.id
                if element.HasField("exception"):
                    raise RuntimeError(element.exception.message)
            elif kind == "script_finished" and not polls and message.script_finished in _FINISHED:
                if start:
                    await ask(press=start)
                    start = ""
                elif charted:  # or else a late poll has overtaken the chart, and will bring it
                    return time.perf_counter() - started
