import pytest

from regional_hazard.backends import cpu
from regional_hazard.backends.cpu import CpuBackend, instruction_sets, is_built
from regional_hazard.doctor.examples import examples_of, families
from regional_hazard.errors import InputError
from tests.checkouts import changed_checkout


@pytest.mark.parametrize("instructions", instruction_sets()[:-1])
@pytest.mark.parametrize("family", families())
def test_vector_loops_agree_with_the_portable_ones(family, instructions):
    if not (is_built(family, instructions) and is_built(family, "baseline")):
        pytest.skip(f"{family} is not built for both {instructions} and baseline")
    for example in examples_of(family):
        found, expected = (example.run(CpuBackend(name)) for name in (instructions, "baseline"))
        assert example.disagreement(found, expected) is None, example.kernel


def test_the_environment_chooses_the_instruction_set(monkeypatch):
    monkeypatch.setenv("REGIONAL_HAZARD_INSTRUCTIONS", "baseline")
    assert CpuBackend().description == "cpu (baseline)"
    monkeypatch.setenv("REGIONAL_HAZARD_INSTRUCTIONS", "mmx")
    with pytest.raises(InputError, match="not 'mmx'"):
        CpuBackend()


def test_the_best_instruction_set_that_is_built_is_chosen(monkeypatch):
    monkeypatch.setattr(cpu, "is_built", lambda family, instructions: instructions == "baseline")
    assert instruction_sets.__wrapped__() == ("baseline",)
    monkeypatch.setattr(cpu, "is_built", lambda family, instructions: False)
    with pytest.raises(InputError, match="compiled for none of"):
        instruction_sets.__wrapped__()


def test_a_checkout_refuses_kernels_that_were_compiled_from_other_sources(tmp_path):
    run, program = changed_checkout(tmp_path, {}), "import regional_hazard.backends as b; b.CpuBackend()"
    header = tmp_path / "kernels/ground_motion/ba08.h"
    header.write_bytes(header.read_bytes().replace(b"\n", b"\r\n"))
    assert run(program) == ""
    header.write_text(header.read_text() + "// changed\n")
    assert "compiled from other sources than this checkout's" in run(program)
