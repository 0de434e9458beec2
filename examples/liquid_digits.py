"""Handwritten digits through a Hodgkin-Huxley liquid, with scikit-learn's own tools. It takes about a minute."""

from sklearn.datasets import load_digits
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline

from reverbnet import models, protocols


def main(trained: int = 400, tested: int = 200) -> None:
    images, labels = load_digits(return_X_y=True)
    train, test, train_labels, test_labels = train_test_split(
        images, labels, train_size=trained, test_size=tested, stratify=labels, random_state=0
    )
    liquid = protocols.LiquidTransformer(models.Liquid(image_shape=(8, 8), columns=16, readout_patches=16), bins=5)
    pipeline = Pipeline([("liquid", liquid), ("ridge", RidgeClassifier())])

    # Each liquid sees each image once, however many folds and ridge penalties there are.
    grid = {"liquid__model__column_weight": [3.0, 3.5], "ridge__alpha": [1, 10, 100]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(train, train_labels)

    print("Best:", search.best_params_)
    print(f"From the readout layer: {search.score(test, test_labels):.1%}")
    print(f"From the bare pixels:   {RidgeClassifier().fit(train, train_labels).score(test, test_labels):.1%}")


if __name__ == "__main__":
    main()
