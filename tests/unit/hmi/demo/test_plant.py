import itertools

from hmi.demo.plant import combine


def test_each_examples_duty_gives_only_commands_that_its_machine_takes():
    plant, examples = combine([])
    assert len(examples) == 6
    for machine, example in examples.items():
        declaration = plant.declaration(machine)
        calls = list(itertools.islice(example.duty(), 30))
        assert [declaration.command[name].fault(given) for name, given in calls] == [None] * 30
        assert set(example.shown) <= {signal.name for signal in declaration.signals}
