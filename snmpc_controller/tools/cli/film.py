"""Film a 1:10 car between the walls of a map, with its plan and the room that it keeps."""

from snmpc_controller.tools.cli import build, console, options


def run(out: options.Out = options.OUTPUT) -> None:
    from snmpc_controller.tools.reports.film import save_film
    from snmpc_controller.tools.studies import walled_track

    scenario = walled_track.scenario()
    build.solver(scenario.parameters)
    out.mkdir(parents=True, exist_ok=True)
    save_film(walled_track.frames(scenario), scenario, out / "film.gif")
    console.note(f"Film: {out / 'film.gif'}")
