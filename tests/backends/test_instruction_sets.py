import pytest

from regional_hazard.backends.cpu import CpuBackend, instruction_sets, is_built
from regional_hazard.backends.examples import examples_of, families, numpy_reference
from regional_hazard.errors import InputError


@pytest.mark.parametrize("instructions", instruction_sets()[:-1])
@pytest.mark.parametrize("family", families())
def test_vector_loops_agree_with_the_portable_ones(family, instructions):
    if not (is_built(family, instructions) and is_built(family, "baseline")):
        pytest.skip(f"{family} is not built for both {instructions} and baseline")
    for example in examples_of(family):
        if not numpy_reference(example.kernel):
            found, expected = (example.run(CpuBackend(name)) for name in (instructions, "baseline"))
            assert example.disagreement(found, expected) is None, example.kernel


def test_the_environment_chooses_the_instruction_set(monkeypatch):
    monkeypatch.setenv("REGIONAL_HAZARD_INSTRUCTIONS", "baseline")
    assert CpuBackend().description == "cpu (baseline)"
    monkeypatch.setenv("REGIONAL_HAZARD_INSTRUCTIONS", "mmx")
    with pytest.raises(InputError, match="not 'mmx'"):
        CpuBackend()
