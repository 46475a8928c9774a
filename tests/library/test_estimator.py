import numpy as np
import pytest
import sklearn
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from support.synthetic import linked_data

from unshuffle import ShuffledRegression


@pytest.mark.filterwarnings("ignore")
def test_it_passes_check_estimator():
    results = check_estimator(ShuffledRegression())
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("routing", [False, True])
def test_blocks_reach_it_through_a_pipeline(routing):
    data = linked_data()
    pipeline = make_pipeline(StandardScaler(), ShuffledRegression())
    with sklearn.config_context(enable_metadata_routing=routing):
        pipeline.fit(
            data.design,
            data.responses,
            **{"blocks" if routing else "shuffledregression__blocks": data.blocks},
        )
    np.testing.assert_allclose(
        pipeline.predict(data.design), 1 + data.design @ data.coef, atol=0.25
    )
    assert pipeline[-1].coef_.shape == (2, 3)
